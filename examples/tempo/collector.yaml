# 0.0.0.0 is the container's own network. compose.yaml publishes the port on loopback only.
receivers:
  otlp:
    protocols:
      http:
        endpoint: 0.0.0.0:4318

processors:
  # Short of memory, the Collector refuses batches, and callspan sends them again.
  memory_limiter:
    check_interval: 1s
    limit_mib: 512
  batch:
    send_batch_size: 1024
    send_batch_max_size: 2048

exporters:
  otlp_http:
    endpoint: http://tempo:4318

service:
  pipelines:
    traces:
      receivers: [otlp]
      processors: [memory_limiter, batch]
      exporters: [otlp_http]
