# One replay, split by key over three pods. Set START_AT and the target first.
apiVersion: batch/v1
kind: Job
metadata:
  name: cachetwin-replay
spec:
  completionMode: Indexed
  completions: 3
  parallelism: 3
  # A shard that started again would send its requests twice.
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65534
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              batch.kubernetes.io/job-name: cachetwin-replay
      containers:
        - name: cachetwin
          image: cachetwin:local # the Dockerfile's default target
          env:
            - name: START_AT # far enough ahead for every pod to be running
              value: REPLACE_WITH_A_TIME
          args:
            - client
            - /data/client.tr
            - "64"
            - cache:7000
            - --rate=30000
            - --shard=env/3
            - --start-at=$(START_AT)
            - --out=/data/replay-{shard}.json
          resources:
            requests:
              cpu: "1"
              memory: 256Mi
          volumeMounts:
            - name: data
              mountPath: /data
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: cachetwin
