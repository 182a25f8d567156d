# Merges the replay's shards, and prints the result to its log. It fails, naming
# the shard, if one is missing. For the sweep, put sweep in place of replay.
apiVersion: batch/v1
kind: Job
metadata:
  name: cachetwin-report
spec:
  backoffLimit: 0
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
          command: [bash, -c]
          args: [cachetwin report /data/replay-*.json --out /data/replay.json --html /data/replay.html]
          resources:
            requests:
              cpu: "1"
              memory: 512Mi
          volumeMounts:
            - name: data
              mountPath: /data
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: cachetwin
