variable "project" {
  description = "The id of a project that has billing."
  type        = string
}

variable "region" {
  description = "Where everything runs and is kept."
  type        = string
  default     = "us-central1"
}

variable "name" {
  description = "Names the job, the topic, the dataset and the rest."
  type        = string
  default     = "chatbeam"

  validation {
    condition     = can(regex("^[a-z][a-z0-9-]{1,18}[a-z0-9]$", var.name))
    error_message = "Use 3 to 20 lower-case letters, digits and inner dashes, starting with a letter."
  }
}

variable "inputs" {
  description = "What `chatbeam publish` reads, such as [\"twitch:one,two\"]. With none, no publisher is made."
  type        = list(string)
  default     = []
}

variable "job_flags" {
  description = "More flags for `chatbeam run`. Give files by their full paths."
  type        = list(string)
  default     = []
}

variable "max_workers" {
  description = "The most machines that Dataflow may use."
  type        = number
  default     = 2
}

variable "google_sentiment" {
  description = "Scores with the Natural Language API, which bills for each call."
  type        = bool
  default     = false
}

variable "sentiment_max_units" {
  description = "The most units, of about $0.001 each, that the API may bill over all of the job's updates and restarts."
  type        = number
  default     = 100000
}

variable "worker_secrets" {
  description = "The variables of secret_values that the job's workers get."
  type        = set(string)
  default     = []
}

variable "publisher_secrets" {
  description = "The variables of secret_values that the publisher gets."
  type        = set(string)
  default     = []
}

variable "secret_values" {
  description = "Each secret variable's value. They go to Secret Manager, and not into Terraform's state."
  type        = map(string)
  default     = {}
  sensitive   = true
  ephemeral   = true
}

variable "secrets_revision" {
  description = "Raise this after changing a value in secret_values."
  type        = number
  default     = 1
}
