# Needs: kubectl create configmap scarecrow-envoy --from-file=deploy/envoy.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: scarecrow-envoy
spec:
  replicas: 2
  minReadySeconds: 5
  selector:
    matchLabels: {app: scarecrow-envoy}
  template:
    metadata:
      labels: {app: scarecrow-envoy}
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 70
      containers:
        - name: envoy
          image: envoyproxy/envoy:v1.40.2
          command: [envoy, --config-path, /etc/envoy/envoy.yaml]
          # A drain sends every caller elsewhere at once, and closes the port when the service has let go.
          args: [--disable-hot-restart, --drain-strategy, immediate, --drain-time-s, "5"]
          ports:
            - {name: grpc, containerPort: 50050}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 1Gi}
          readinessProbe:
            tcpSocket: {port: 50050}
          # Envoy drops its calls on SIGTERM, so drain it first, and wait until it has none.
          lifecycle:
            preStop:
              exec:
                command:
                  - bash
                  - -c
                  - |
                    # The image has no curl.
                    admin() {
                      exec 3<> /dev/tcp/127.0.0.1/9901
                      printf '%s HTTP/1.1\r\nhost: admin\r\nconnection: close\r\n\r\n' "$1" >&3
                      cat <&3
                    }
                    admin 'POST /drain_listeners?graceful'
                    sleep 6
                    while admin 'GET /stats?filter=scarecrow.downstream_rq_active' | grep 'active: [1-9]'; do
                      sleep 1
                    done
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: config, mountPath: /etc/envoy, readOnly: true}
      volumes:
        - name: config
          configMap: {name: scarecrow-envoy}
---
# What callers connect to.
apiVersion: v1
kind: Service
metadata:
  name: scarecrow
spec:
  selector: {app: scarecrow-envoy}
  ports:
    - {name: grpc, port: 50051, targetPort: 50050, appProtocol: kubernetes.io/h2c}
