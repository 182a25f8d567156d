# Holds the traces, and collects each shard's result. All pods mount it at once.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: cachetwin
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 50Gi
