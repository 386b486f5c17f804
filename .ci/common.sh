# What `run` and `cross` share. They set `target` first.

step() { printf '\n=== [%d:%02d] %s\n' $((SECONDS / 60)) $((SECONDS % 60)) "$*"; }

# Downloads fail now and then, which says nothing about the change.
retry() { "$@" || { sleep 10 && "$@"; } || { sleep 30 && "$@"; }; }

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
((EUID == 0)) || apt=(sudo "${apt[@]}")
# One unreachable source fails an update that is otherwise good enough.
apt_update() { "${apt[@]}" update || true; }

apt_install() {
    local package missing=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    apt_update
    "${apt[@]}" -o DPkg::Lock::Timeout=120 install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# Every step uses the release profile, so that they share compiled dependencies. The tests turn
# assertions and overflow checks back on for this package, as in a plain `cargo test`.
checked=(--release --locked --config profile.release.package.partialis.codegen-units=16)
for option in debug-assertions overflow-checks; do
    checked+=(--config "profile.release.package.partialis.$option=true")
done
