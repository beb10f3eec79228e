server:
  http_listen_port: 3200

distributor:
  # The default, 2048, can cut the causes off the end of a stack trace.
  max_attribute_bytes: 32768
  receivers:
    otlp:
      protocols:
        http:
          endpoint: 0.0.0.0:4318

storage:
  trace:
    backend: local
    local:
      path: /var/tempo/blocks
    wal:
      path: /var/tempo/wal

usage_report:
  reporting_enabled: false
