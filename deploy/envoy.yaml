# Envoy in front of stateless replicas. Start each with --shutdown-delay 5s, so that Envoy sees
# NOT_SERVING before the replica turns calls away.
admin:
  # For the drain, in the pod's preStop hook. It has no access control, so keep it on loopback.
  address:
    socket_address: {address: 127.0.0.1, port_value: 9901}
static_resources:
  listeners:
    - name: scarecrow
      address:
        socket_address: {address: 0.0.0.0, port_value: 50050}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: scarecrow
                codec_type: HTTP2
                # A stream is silent while it is solved; the replicas end stalled ones themselves.
                stream_idle_timeout: 0s
                http2_protocol_options:
                  # Envoy holds up to a window of each call whose replica is not reading.
                  initial_stream_window_size: 4194304
                  # The largest. A few calls that wait would fill a smaller one, and stall their neighbours.
                  initial_connection_window_size: 2147483647
                # A call that outgrows its buffer during a retry gets 507, which gRPC reads as UNKNOWN.
                local_reply_config:
                  mappers:
                    - filter:
                        status_code_filter:
                          comparison: {op: EQ, value: {default_value: 507, runtime_key: unused}}
                      status_code: 503
                route_config:
                  virtual_hosts:
                    - name: scarecrow
                      domains: ["*"]
                      routes:
                        - match: {prefix: /, grpc: {}}
                          # The most that is kept of a call to retry it; by default, its whole window.
                          request_body_buffer_limit: 1048576
                          route:
                            cluster: replicas
                            # The default would end every call after 15 s.
                            timeout: 0s
                            retry_policy:
                              retry_on: connect-failure,refused-stream,unavailable
                              num_retries: 2
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: replicas
      cluster_type:
        name: envoy.clusters.dns
        typed_config:
          "@type": type.googleapis.com/envoy.extensions.clusters.dns.v3.DnsCluster
          dns_lookup_family: V4_PREFERRED
          # This and the name server's cache must fit within the replicas' minReadySeconds.
          dns_refresh_rate: 1s
      connect_timeout: 2s
      # The defaults allow the whole fleet 1,024 calls and 3 retries. Each replica has its own limit.
      circuit_breakers:
        thresholds:
          - max_connections: 1000000
            max_pending_requests: 1000000
            max_requests: 1000000
            retry_budget: {budget_percent: {value: 25}, min_retry_concurrency: 16}
      # Calls differ in size a millionfold, so taking turns would balance nothing.
      lb_policy: LEAST_REQUEST
      common_lb_config:
        healthy_panic_threshold: {value: 0}
      health_checks:
        - grpc_health_check: {service_name: scarecrow.v1.SolverService}
          interval: 1s
          no_traffic_interval: 1s
          timeout: 3s
          healthy_threshold: 1
          unhealthy_threshold: 2
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options:
              initial_stream_window_size: 1048576
              # The same holds for the replies of callers who have stopped reading.
              initial_connection_window_size: 2147483647
              # A replica's own limit. Further calls open another connection.
              max_concurrent_streams: 256
              # Envoy answers the callers' pings itself, so only its own can find a frozen replica.
              connection_keepalive: {interval: 15s, timeout: 45s}
      load_assignment:
        cluster_name: replicas
        endpoints:
          - lb_endpoints:
              # A name with an address for each replica, such as a headless Kubernetes service.
              - endpoint:
                  address:
                    socket_address: {address: scarecrow-replicas, port_value: 50051}
