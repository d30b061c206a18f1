steps:
  - name: gcr.io/cloud-builders/docker
    env: [DOCKER_BUILDKIT=1]
    args: [build, --file=deploy/Dockerfile, --target=worker, '--tag=${_IMAGE}', .]
images: ['${_IMAGE}']
timeout: 1800s
options:
  logging: CLOUD_LOGGING_ONLY
