# shellcheck shell=bash
# Runs the steps of .ci/run, and sums them up. Sourced after common.sh, never run.

# plan_steps DIR NAME... names every step beforehand, so that one which never ran is missed.
plan_steps() {
	steps_dir=$1
	shift
	printf '%s\n' "$@" >"$steps_dir/planned"
	: >"$steps_dir/ended"
	: >"$steps_dir/skipped"
	: >"$steps_dir/failures"
}

# run_step NAME COMMAND... runs a step and records how it went. It succeeds even if the step fails.
# Never call it in a condition or before && or ||, because the shell then ignores failures inside the step.
run_step() {
	local name=$1 started=$SECONDS log status outcome=passed
	shift
	log=$(mktemp "$steps_dir/log.XXXXXX")
	step "$name"
	set +e
	(
		set -e
		"$@"
	) 2>&1 | tee "$log" | grep --line-buffered -Ev '^(=== (RUN|PAUSE|CONT|NAME) |    +--- PASS)'
	status=${PIPESTATUS[0]}
	set -e
	if [ "$status" != 0 ]; then
		outcome=FAILED
		failure_messages "$name" "$log" >>"$steps_dir/failures"
	fi
	skipped_tests "$name" <"$log" >>"$steps_dir/skipped"
	printf '%s\t%s\t%s\t%s\n' "$name" "$outcome" $((SECONDS - started)) "$(grep -c '^--- PASS' "$log")" >>"$steps_dir/ended"
}

# skipped_tests STEP reads the output of go test -v. A test's reason is the last thing that it logged.
skipped_tests() {
	awk -v step="$1" '
		/^=== (RUN|CONT|NAME) / { test = $3 }
		/^ +[a-z0-9_]+\.go:[0-9]+: / { reason[test] = $0; sub(/^ +[^ ]+ /, "", reason[test]) }
		/^ *--- SKIP: / { printf "%s: %s: %s\n", step, $3, reason[$3] }'
}

# failure_messages STEP LOG prints what each failed test logged, or else the end of the log.
failure_messages() {
	local messages
	messages=$(awk '
		/^=== (RUN|CONT|NAME) / { test = $3; next }
		/^ *--- FAIL: / { printf "%s\n%s", $3, logged[$3]; next }
		/^ +[^ ]/ && !/^ +--- / { logged[test] = logged[test] $0 "\n" }' "$2")
	[ -n "$messages" ] || messages=$(tail -n 20 "$2")
	printf '%s:\n%s\n' "$1" "$messages" | sed -n '1,40p'
}

# summarise_steps DIR prints the table, and fails unless every planned step passed.
summarise_steps() {
	local status=0
	printf '\n%-36s %-8s %8s %6s\n' step outcome seconds tests
	awk -F '\t' '
		FILENAME ~ /ended$/ { outcome[$1] = $2; seconds[$1] = $3; tests[$1] = ($4 > 0 ? $4 : ""); next }
		!($1 in outcome) { outcome[$1] = "NOT RUN" }
		outcome[$1] != "passed" { failed = 1 }
		{ printf "%-36s %-8s %8s %6s\n", $1, outcome[$1], seconds[$1], tests[$1] }
		END { exit failed }' "$1/ended" "$1/planned" || status=1
	printf '%-45s %8s\n' "in all, with the guests beside the rest" "$SECONDS"
	if [ -s "$1/skipped" ]; then
		printf '\nSkipped tests:\n'
		sed 's/^/  /' "$1/skipped"
	fi
	if [ -s "$1/failures" ]; then # They come last, because a long log is often cut to its end.
		printf '\nFailures:\n'
		sed 's/^/  /' "$1/failures"
	fi
	return "$status"
}
