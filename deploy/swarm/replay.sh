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
# A job's slots count from 0, but for slot 0 Swarm fills in the node's id.
shard='[[ $SLOT =~ ^[0-9]+$ ]] || SLOT=0; CACHETWIN_SHARD=$SLOT exec cachetwin "$@"'
docker service create --detach --no-resolve-image --name "$name" --mode replicated-job --replicas "$shards" --restart-condition none \
  --network "${NETWORK:-host}" --user "$user" --mount "$mount" --env 'SLOT={{.Task.Slot}}' --entrypoint bash "$image" -c "$shard" shard \
  client "/data/$trace" "$@" --shard "env/$shards" --start-at "$(($(date +%s) + ${LEAD:-20}))" --out "/data/$name/shard-{shard}.json" >/dev/null

# Swarm starts a failed shard again. Past the common start, that refuses to run.
ended() { docker service ps --format '{{.Name}} {{.CurrentState}}' "$name" | awk '$2 ~ /^(Complete|Failed|Rejected|Shutdown|Orphaned)$/ {print $1}' | sort -u; }
until [ "$(ended | wc -l)" -ge "$shards" ]; do
  sleep 1
done
if docker service ps --no-trunc --format '{{.Name}} {{.CurrentState}} {{.Error}}' "$name" | grep -v ' Complete ' >&2; then
  docker service logs "$name" >&2 || true
fi
docker run --rm --network none --user "$user" --mount "$mount" --workdir "/data/$name" --entrypoint bash "$image" \
  -c 'cachetwin report shard-*.json --out merged.json --html merged.html'
echo "The results are in $folder/$name" >&2
