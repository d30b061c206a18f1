#!/bin/sh
# Submits a job, or updates it if it is running: submit.sh NAME --project=P --region=R ARGUMENTS...
# It returns once the job runs, and fails if the job does first.
set -eu
chatbeam="$(dirname "$0")/../../dist/scripts/chatbeam.js"
name=$1
shift

# If this fails for any reason but the lack of such a job, the run fails too, and says why.
case $(node "$chatbeam" job status "$name" "$1" "$2" --json 2>/dev/null || true) in
  *'"state":"running"'*) set -- "$@" --update ;;
esac
exec node "$chatbeam" run "--job_name=$name" "$@"
