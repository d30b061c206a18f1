# Three accounts. A role is granted on the project only where it cannot be granted on one resource.

resource "google_service_account" "all" {
  for_each   = toset(["worker", "publisher", "builder"])
  account_id = "${var.name}-${each.key}"
  depends_on = [google_project_service.all]
}

locals {
  members = { for job, account in google_service_account.all : job => "serviceAccount:${account.email}" }
  project_roles = merge(
    { "dataflow.worker" = "worker", "bigquery.jobUser" = "worker", "logging.logWriter" = "builder" },
    var.google_sentiment ? { "serviceusage.serviceUsageConsumer" = "worker" } : {},
  )
}

resource "google_project_iam_member" "all" {
  for_each = local.project_roles
  project  = var.project
  role     = "roles/${each.key}"
  member   = local.members[each.value]
}

resource "google_pubsub_topic_iam_member" "publisher" {
  topic  = google_pubsub_topic.chat.name
  role   = "roles/pubsub.publisher"
  member = local.members.publisher
}

# Dataflow looks at a subscription's settings before it reads.
resource "google_pubsub_subscription_iam_member" "worker" {
  for_each     = toset(["subscriber", "viewer"])
  subscription = google_pubsub_subscription.chat.name
  role         = "roles/pubsub.${each.key}"
  member       = local.members.worker
}

resource "google_bigquery_dataset_iam_member" "worker" {
  dataset_id = google_bigquery_dataset.chat.dataset_id
  role       = "roles/bigquery.dataEditor"
  member     = local.members.worker
}

resource "google_storage_bucket_iam_member" "all" {
  for_each = { worker = "objectUser", builder = "objectViewer" }
  bucket   = google_storage_bucket.staging.name
  role     = "roles/storage.${each.value}"
  member   = local.members[each.key]
}

resource "google_artifact_registry_repository_iam_member" "all" {
  for_each   = { worker = "reader", builder = "writer" }
  location   = var.region
  repository = google_artifact_registry_repository.images.name
  role       = "roles/artifactregistry.${each.value}"
  member     = local.members[each.key]
}

resource "google_secret_manager_secret_iam_member" "all" {
  for_each = merge(
    { for name in var.worker_secrets : "worker ${name}" => { account = "worker", name = name } },
    { for name in var.publisher_secrets : "publisher ${name}" => { account = "publisher", name = name } },
  )
  secret_id = google_secret_manager_secret.all[each.value.name].id
  role      = "roles/secretmanager.secretAccessor"
  member    = local.members[each.value.account]
}
