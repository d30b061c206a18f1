# Build from the repository's root: docker build -f deploy/Dockerfile -t IMAGE .
FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm pack --ignore-scripts && tar -xzf chatbeam-*.tgz && cp package-lock.json package/
RUN cd package && npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim AS base
COPY --from=build /source/package /opt/chatbeam
RUN ln -s /opt/chatbeam/dist/scripts/chatbeam.js /usr/local/bin/chatbeam && install -d -o node -g node /data
WORKDIR /data

# The command, with the Java that --runner flink needs.
FROM base AS flink
RUN apt-get update && apt-get install -y --no-install-recommends openjdk-17-jre-headless && rm -rf /var/lib/apt/lists/*
USER node
ENTRYPOINT ["chatbeam"]

# The worker, for Dataflow and --worker-image. With the entry point `chatbeam` it is the command.
FROM base AS worker
# Dataflow requires this path.
RUN mkdir -p /opt/apache/beam && ln -s /opt/chatbeam/dist/runners/worker.js /opt/apache/beam/boot && chmod +x /opt/apache/beam/boot
USER node
ENTRYPOINT ["/opt/apache/beam/boot"]
