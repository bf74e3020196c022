# Envoy in front of stateless replicas. Start each with --shutdown-delay 5s, so that Envoy sees
# NOT_SERVING before the replica turns calls away.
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
                  initial_stream_window_size: 16777216
                  initial_connection_window_size: 16777216
                route_config:
                  virtual_hosts:
                    - name: scarecrow
                      domains: ["*"]
                      routes:
                        - match: {prefix: /, grpc: {}}
                          route:
                            cluster: replicas
                            # The default would end every call after 15 s.
                            timeout: 0s
                            # Only a call that still fits Envoy's 1 MiB buffer can be retried here.
                            retry_policy:
                              retry_on: connect-failure,refused-stream,unavailable
                              num_retries: 2
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: replicas
      type: STRICT_DNS
      dns_lookup_family: V4_PREFERRED
      connect_timeout: 2s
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
            http2_protocol_options: {}
      load_assignment:
        cluster_name: replicas
        endpoints:
          - lb_endpoints:
              # A name with an address for each replica, such as a headless Kubernetes service.
              - endpoint:
                  address:
                    socket_address: {address: scarecrow-replicas, port_value: 50051}
