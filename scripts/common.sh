# shellcheck shell=bash
# What the scripts share. Sourced, never run.

repo=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${PAGEBENCH_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/pagebench}
mkdir -p "$cache"

die() {
	echo "$(basename "$0"): $*" >&2
	exit 2
}

step() { echo "== $*" >&2; }

# need_packages installs whichever of the named Debian packages are missing.
need_packages() {
	local missing=() package
	for package; do
		[ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	[ "$(id -u)" = 0 ] || die "packages are missing; run: sudo apt-get install ${missing[*]}"
	# The lock is for scripts that run side by side.
	flock "$cache/apt.lock" apt-get -qq update >&2 || die "cannot update the list of packages, to install ${missing[*]}"
	DEBIAN_FRONTEND=noninteractive flock "$cache/apt.lock" apt-get -qq install -y --no-install-recommends "${missing[@]}" >&2 ||
		die "cannot install ${missing[*]}"
}

# build_for OS/ARCH OUTPUT [PACKAGE] builds a binary that needs nothing installed beside it.
build_for() {
	local os=${1%/*} arch=${1#*/} output=$2 package=${3:-./cmd/pagebench}
	if [ "$arch" = sparc64 ]; then
		need_packages gccgo-sparc64-linux-gnu gcc-sparc64-linux-gnu libc6-dev-sparc64-cross
		GOOS=$os GOARCH=$arch CGO_ENABLED=1 CC=sparc64-linux-gnu-gcc GCCGO=sparc64-linux-gnu-gccgo \
			go build -C "$repo" -compiler gccgo -gccgoflags '-O2 -static' -o "$output" "$package" 2>&1 |
			{ grep -Ev '^#|in function .(net|os_1user)|in statically linked applications' || true; } >&2 # No name is ever looked up.
	else
		GOOS=$os GOARCH=$arch CGO_ENABLED=0 go build -C "$repo" -ldflags=-s -o "$output" "$package"
	fi
}
