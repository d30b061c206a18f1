terraform {
  required_version = ">= 1.11"

  required_providers {
    google = {
      source  = "hashicorp/google"
      version = "~> 7.33"
    }
  }
}

provider "google" {
  project = var.project
  region  = var.region
}

locals {
  services = concat(
    ["artifactregistry", "bigquery", "bigquerystorage", "cloudbuild", "cloudresourcemanager", "compute"],
    ["dataflow", "iam", "logging", "pubsub", "run", "secretmanager", "storage"],
    var.google_sentiment ? ["language"] : [],
  )
  secrets = setunion(var.worker_secrets, var.publisher_secrets)
}

resource "google_project_service" "all" {
  for_each           = toset(local.services)
  service            = "${each.key}.googleapis.com"
  disable_on_destroy = false
}

resource "google_pubsub_topic" "chat" {
  name       = var.name
  depends_on = [google_project_service.all]
}

# Dataflow does its own leasing and retrying, so this has no ordering, exactly-once delivery or dead-letter topic.
resource "google_pubsub_subscription" "chat" {
  name                 = var.name
  topic                = google_pubsub_topic.chat.id
  ack_deadline_seconds = 60

  expiration_policy {
    ttl = ""
  }
}

# Terraform refuses to destroy it while it holds tables.
resource "google_bigquery_dataset" "chat" {
  dataset_id = replace(var.name, "-", "_")
  location   = var.region
  depends_on = [google_project_service.all]
}

# Nothing in it expires, because each new worker of an old job reads the staged files again.
resource "google_storage_bucket" "staging" {
  name                        = "${var.project}-${var.name}"
  location                    = var.region
  uniform_bucket_level_access = true
  public_access_prevention    = "enforced"
  force_destroy               = true
  depends_on                  = [google_project_service.all]

  soft_delete_policy {
    retention_duration_seconds = 0
  }
}

resource "google_compute_network" "workers" {
  name                    = var.name
  auto_create_subnetworks = false
  depends_on              = [google_project_service.all]
}

resource "google_compute_subnetwork" "workers" {
  name                     = var.name
  network                  = google_compute_network.workers.id
  ip_cidr_range            = "10.10.0.0/20"
  private_ip_google_access = true
}

# Dataflow's machines talk to each other on these ports. Nothing else may come in.
resource "google_compute_firewall" "workers" {
  name        = "${var.name}-workers"
  network     = google_compute_network.workers.id
  source_tags = ["dataflow"]
  target_tags = ["dataflow"]

  allow {
    protocol = "tcp"
    ports    = ["12345-12346"]
  }
}

resource "google_secret_manager_secret" "all" {
  for_each   = local.secrets
  secret_id  = "${var.name}-${each.key}"
  depends_on = [google_project_service.all]

  replication {
    auto {}
  }
}

resource "google_secret_manager_secret_version" "all" {
  for_each               = local.secrets
  secret                 = google_secret_manager_secret.all[each.key].id
  secret_data_wo         = var.secret_values[each.key]
  secret_data_wo_version = var.secrets_revision
}
