# Needs: kubectl create configmap scarecrow-envoy --from-file=deploy/envoy.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: scarecrow-envoy
spec:
  replicas: 2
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
          command: [envoy, --config-path, /etc/envoy/envoy.yaml, --disable-hot-restart]
          ports:
            - {name: grpc, containerPort: 50050}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 1Gi}
          readinessProbe:
            tcpSocket: {port: 50050}
          # Envoy drops its calls on SIGTERM, so give those under way time to finish first.
          lifecycle:
            preStop:
              sleep: {seconds: 60}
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
