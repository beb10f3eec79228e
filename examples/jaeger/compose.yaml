name: callspan-jaeger

services:
  jaeger:
    image: jaegertracing/jaeger:2.20.0
    command: ['--config=/etc/jaeger.yaml']
    volumes:
      - ./jaeger.yaml:/etc/jaeger.yaml:ro
    ports:
      - '127.0.0.1:4318:4318' # OTLP over HTTP
      - '127.0.0.1:16686:16686' # Jaeger's page
