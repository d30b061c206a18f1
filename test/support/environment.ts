// Keeps every test, and every process that a test starts, away from real accounts and outside addresses.
process.env.METADATA_SERVER_DETECTION = 'none';
for (const name of Object.keys(process.env)) {
  if (
    /^(CHATBEAM_|GOOGLE_|GCLOUD_|TWITCH_|X_BEARER|KAFKA_|PG[A-Z])|_EMULATOR_HOST$|^(https?|grpc|all)_proxy$/i.test(
      name,
    )
  ) {
    delete process.env[name];
  }
}
process.env.CLOUDSDK_CONFIG = '/nonexistent';

// Nothing listens on port 1, so a service that a test has not faked is refused at once.
for (const name of ['BTTV_API_URL', 'FFZ_API_URL', 'SEVENTV_API_URL', 'TWITCH_API_URL', 'TWITCH_AUTH_URL']) {
  process.env[name] = 'http://127.0.0.1:1';
}
process.env.X_API_URL = 'https://127.0.0.1:1';
process.env.BLUESKY_JETSTREAM_URL = process.env.TWITCH_IRC_URL = 'ws://127.0.0.1:1';
