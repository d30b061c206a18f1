// Keeps every test, and every process that a test starts, away from real accounts and outside addresses.
process.env.METADATA_SERVER_DETECTION = 'none';
for (const name of Object.keys(process.env)) {
  if (/^(CHATBEAM_|GOOGLE_|GCLOUD_)|_EMULATOR_HOST$|^(https?|grpc|all)_proxy$/i.test(name)) {
    delete process.env[name];
  }
}
process.env.CLOUDSDK_CONFIG = '/nonexistent';
