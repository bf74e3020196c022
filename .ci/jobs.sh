# shellcheck shell=bash
# Lets a script run checks side by side. Each line that it traces starts with the script's time so far.

PS4='+ ${SECONDS}s '
background_jobs=()
background_logs=$(mktemp -d)

# Each job leads a process group, so that none of its processes outlives a script that fails.
end_background() {
  local job
  for job in "${background_jobs[@]}"; do kill -- "-$job" 2> /dev/null || true; done
  rm -rf "$background_logs"
}
trap end_background EXIT

# Starts a command or a function, and holds its output back until `await_background`.
in_background() {
  set -m
  "$@" < /dev/null &> "$background_logs/${#background_jobs[@]}" &
  set +m
  background_jobs+=($!)
}

# For `in_background`: runs a command or a function at the lowest priority.
idly() {
  renice -n 19 -p "$BASHPID" > /dev/null
  "$@"
}

# Waits for all that runs in the background, prints its output, and fails if any of it has failed.
await_background() {
  local index status=0
  for index in "${!background_jobs[@]}"; do
    wait "${background_jobs[index]}" || status=1
    cat "$background_logs/$index"
  done
  background_jobs=()
  return "$status"
}
