# One sweep, split by run over three pods.
apiVersion: batch/v1
kind: Job
metadata:
  name: cachetwin-sweep
spec:
  completionMode: Indexed
  completions: 3
  parallelism: 3
  backoffLimit: 3
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65534
      containers:
        - name: cachetwin
          image: cachetwin:local # the Dockerfile's default target
          args:
            - sim
            - /data/trace.tr
            - all
            - 1GiB,4GiB,16GiB
            - --shard=env/3
            - --out=/data/sweep-{shard}.json
          resources:
            requests:
              cpu: "1"
              memory: 8Gi
          volumeMounts:
            - name: data
              mountPath: /data
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: cachetwin
