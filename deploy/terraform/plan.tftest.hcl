# Plans against the provider's schema, with no account.
mock_provider "google" {}

variables {
  project = "chatbeam-test"
  region  = "europe-west1"
}

run "defaults" {
  command = plan

  assert {
    condition     = length(google_cloud_run_v2_worker_pool.publisher) == 0
    error_message = "With no inputs, nothing should be paid for to publish them."
  }
}

run "bad_name" {
  command         = plan
  expect_failures = [var.name]

  variables {
    name = "My Chat"
  }
}

run "everything" {
  command = plan

  variables {
    name              = "chat"
    inputs            = ["twitch:otter,heron"]
    job_flags         = ["--notify=env:HOOK"]
    google_sentiment  = true
    worker_secrets    = ["HOOK", "TWITCH_CLIENT_SECRET"]
    publisher_secrets = ["TWITCH_CLIENT_SECRET"]
    secret_values     = { HOOK = "https://hooks.example/hunter2", TWITCH_CLIENT_SECRET = "hunter2" }
  }

  assert {
    condition     = !contains(keys(google_secret_manager_secret_iam_member.all), "publisher HOOK")
    error_message = "The publisher should not read the workers' secrets."
  }
}
