locals {
  chatbeam = ["node", "${local.root}/dist/scripts/chatbeam.js"]
  place    = ["--project=${var.project}", "--region=${var.region}"]
  dataset  = "bigquery:${var.project}.${google_bigquery_dataset.chat.dataset_id}"
  topic    = "pubsub:projects/${var.project}/topics/${google_pubsub_topic.chat.name}"

  secret_flag = join(",", [for name in var.worker_secrets : "${name}=${google_secret_manager_secret.all[name].secret_id}"])
  job_arguments = concat(
    [
      "pubsub:projects/${var.project}/subscriptions/${google_pubsub_subscription.chat.name}",
      "--out=${local.dataset}",
      "--temp_location=gs://${google_storage_bucket.staging.name}/dataflow",
      "--sdk_container_image=${local.image}",
      "--service_account_email=${google_service_account.all["worker"].account_id}@${var.project}.iam.gserviceaccount.com",
      "--subnetwork=regions/${var.region}/subnetworks/${google_compute_subnetwork.workers.name}",
      "--max_num_workers=${var.max_workers}",
    ],
    var.google_sentiment ? ["--sentiment=google", "--sentiment-max-units=${var.sentiment_max_units}"] : [],
    local.secret_flag == "" ? [] : ["--secrets=${local.secret_flag}"],
    var.job_flags,
  )
  submit_command = concat(["sh", "${local.root}/deploy/terraform/submit.sh", var.name], local.place, local.job_arguments)
}

# Destroying this cancels the job, before what the job uses goes.
resource "terraform_data" "job" {
  input = concat(local.chatbeam, ["job", "cancel"], local.place, [var.name])
  depends_on = [
    terraform_data.image,
    google_compute_firewall.workers,
    google_pubsub_subscription_iam_member.worker,
    google_bigquery_dataset_iam_member.worker,
    google_secret_manager_secret_iam_member.all,
    google_secret_manager_secret_version.all,
  ]

  provisioner "local-exec" {
    when        = destroy
    on_failure  = continue
    interpreter = self.input
    command     = "--json"
  }
}

# A change here updates the job in place, with its state.
resource "terraform_data" "submission" {
  triggers_replace = [local.submit_command, var.secrets_revision]
  depends_on       = [terraform_data.job]

  provisioner "local-exec" {
    interpreter = local.submit_command
    command     = "--runner=dataflow"
  }
}

# One instance that is always on, and serves nothing. If two overlap in a rollout, the job drops the copies.
resource "google_cloud_run_v2_worker_pool" "publisher" {
  count               = length(var.inputs) > 0 ? 1 : 0
  name                = "${var.name}-publisher"
  location            = var.region
  deletion_protection = false
  depends_on = [
    terraform_data.image,
    google_pubsub_subscription.chat,
    google_pubsub_topic_iam_member.publisher,
    google_secret_manager_secret_iam_member.all,
  ]

  scaling {
    manual_instance_count = 1
  }

  template {
    service_account = google_service_account.all["publisher"].email

    containers {
      image   = local.image
      command = ["chatbeam"]
      args    = concat(["publish"], var.inputs, ["--to=${local.topic}"])

      resources {
        limits = { cpu = "1", memory = "1Gi" }
      }

      dynamic "env" {
        for_each = var.publisher_secrets
        content {
          name = env.key
          value_source {
            secret_key_ref {
              secret  = google_secret_manager_secret.all[env.key].secret_id
              version = google_secret_manager_secret_version.all[env.key].version
            }
          }
        }
      }
    }
  }
}

output "topic" {
  description = "For `chatbeam publish --to`."
  value       = local.topic
}

output "dataset" {
  description = "For `chatbeam query --from` and `chatbeam serve --from`."
  value       = local.dataset
}

output "image" {
  value = local.image
}

output "submit_command" {
  description = "What submits or updates the job, when --runner=dataflow is added."
  value       = local.submit_command
}
