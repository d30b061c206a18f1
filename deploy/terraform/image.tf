locals {
  root = abspath("${path.module}/../..")
  sources = setunion(
    fileset(local.root, "{beam,clients,dashboard,ledger,maintenance,model,pipelines,runners,scripts,sinks,sources,transforms}/**"),
    ["index.ts", "package.json", "package-lock.json", "deploy/Dockerfile"],
  )
  # The tag follows the code, so the workers always match the chatbeam that submits their job.
  tag   = substr(sha256(join("", [for file in local.sources : filesha256("${local.root}/${file}")])), 0, 16)
  image = "${var.region}-docker.pkg.dev/${var.project}/${google_artifact_registry_repository.images.repository_id}/chatbeam:${local.tag}"
}

resource "google_artifact_registry_repository" "images" {
  repository_id = var.name
  location      = var.region
  format        = "DOCKER"
  depends_on    = [google_project_service.all]
}

resource "terraform_data" "image" {
  triggers_replace = [local.image]
  depends_on = [
    google_project_iam_member.all,
    google_storage_bucket_iam_member.all,
    google_artifact_registry_repository_iam_member.all,
  ]

  provisioner "local-exec" {
    working_dir = local.root
    command     = "."
    interpreter = [
      "gcloud", "builds", "submit",
      "--project=${var.project}",
      "--region=${var.region}",
      "--config=deploy/cloudbuild.yaml",
      "--ignore-file=deploy/Dockerfile.dockerignore",
      "--substitutions=_IMAGE=${local.image}",
      "--service-account=${google_service_account.all["builder"].name}",
      "--gcs-source-staging-dir=gs://${google_storage_bucket.staging.name}/source",
    ]
  }
}
