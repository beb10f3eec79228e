name: callspan-tempo

services:
  collector:
    image: otel/opentelemetry-collector-contrib:0.159.0
    command: ['--config=/etc/collector.yaml']
    volumes:
      - ./collector.yaml:/etc/collector.yaml:ro
    ports:
      - '127.0.0.1:4318:4318' # OTLP over HTTP
    depends_on: [tempo]

  tempo:
    image: grafana/tempo:3.0.3
    command: ['-target=all', '-config.file=/etc/tempo.yaml']
    volumes:
      - ./tempo.yaml:/etc/tempo.yaml:ro

  grafana:
    image: grafana/grafana:13.1.1
    environment:
      # No login: for this machine only. A viewer may not open Explore.
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_AUTH_ANONYMOUS_ORG_ROLE: Admin
    volumes:
      - ./grafana.yaml:/etc/grafana/provisioning/datasources/tempo.yaml:ro
    ports:
      # The storefront takes 3000 when it is started by itself.
      - '127.0.0.1:3300:3000'
    depends_on: [tempo]
