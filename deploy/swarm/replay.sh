#!/usr/bin/env bash
# Runs one replay as a Docker Swarm job of several shards, and merges them.
#
#     deploy/swarm/replay.sh SHARDS FOLDER TRACE CONNECTIONS TARGET [client flags]
#
# FOLDER holds TRACE and gets the results. It must be at the same path on every
# node, and is /data in the containers. IMAGE, NETWORK and LEAD (the seconds until
# the common start) may be set.
set -euo pipefail
shards=$1 folder=$(realpath "$2") trace=$3
shift 3
image=${IMAGE:-cachetwin:local} name=cachetwin-replay-$$ user=$(id -u):$(id -g)
mount=type=bind,source=$folder,target=/data
mkdir "$folder/$name"

trap 'docker service rm "$name" >/dev/null' EXIT
# A job's slots count from 0. A shard that started again would send its requests twice.
docker service create --detach --no-resolve-image --name "$name" --mode replicated-job --replicas "$shards" --restart-condition none \
  --network "${NETWORK:-host}" --user "$user" --mount "$mount" --env 'CACHETWIN_SHARD={{.Task.Slot}}' "$image" \
  client "/data/$trace" "$@" --shard "env/$shards" --start-at "$(($(date +%s) + ${LEAD:-20}))" --out "/data/$name/shard-{shard}.json" >/dev/null

until [ "$(docker service ps --format '{{.CurrentState}}' "$name" | grep -cE '^(Complete|Failed|Rejected|Shutdown|Orphaned)')" -ge "$shards" ]; do
  sleep 1
done
if docker service ps --no-trunc --format '{{.Name}} {{.CurrentState}} {{.Error}}' "$name" | grep -v ' Complete ' >&2; then
  docker service logs "$name" >&2 || true
fi
docker run --rm --network none --user "$user" --mount "$mount" --workdir "/data/$name" --entrypoint bash "$image" \
  -c 'cachetwin report shard-*.json --out merged.json --html merged.html'
echo "The results are in $folder/$name" >&2
