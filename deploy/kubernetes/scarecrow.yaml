apiVersion: apps/v1
kind: Deployment
metadata:
  name: scarecrow
spec:
  selector:
    matchLabels: {app: scarecrow}
  # Envoy must find a new replica in DNS, and check its health, before an old one goes.
  # Cluster DNS usually caches for 30 s.
  minReadySeconds: 35
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app: scarecrow}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      # Kubernetes would add SCARECROW_* variables of its own for the service of that name.
      enableServiceLinks: false
      # Longer than the drain timeout.
      terminationGracePeriodSeconds: 70
      containers:
        - name: scarecrow
          # Built from deploy/Dockerfile; put your registry in front.
          image: scarecrow:0.2.0
          args: [serve, --memory-budget=6GiB, --shutdown-delay=5s, --drain-timeout=60s]
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9090}
          resources:
            requests: {cpu: "2", memory: 7Gi}
            limits: {memory: 7Gi}
          # On the metrics port, since gRPC probes speak no TLS.
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
---
# Headless, so that Envoy sees every replica and balances calls, not connections.
apiVersion: v1
kind: Service
metadata:
  name: scarecrow-replicas
spec:
  clusterIP: None
  selector: {app: scarecrow}
  ports:
    - {name: grpc, port: 50051}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: scarecrow
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: scarecrow}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: scarecrow
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: scarecrow}
