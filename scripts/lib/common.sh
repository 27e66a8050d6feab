# shellcheck shell=bash
# Sourced by the scripts: moves to the top of the clone, and says where things are built.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=$(realpath -m "${DGDMAX_BUILD:-$root/build}")
venv=$(realpath -ms "${DGDMAX_VENV:-$root/build/venv}")
export DGDMAX_BUILD=$build DGDMAX_VENV=$venv
if [[ -n ${DGDMAX_DATA:-} ]]; then DGDMAX_DATA=$(realpath -m "$DGDMAX_DATA"); fi
cd "$root" || exit

# Prints how many compilers to run at once: one per core, while each can have 1.5 GiB.
parallel_jobs() {
  local bytes limit jobs
  bytes=$(($(awk '/^MemAvailable:/ { print $2 }' /proc/meminfo) * 1024))
  limit=$(cat /sys/fs/cgroup/memory.max 2>/dev/null || true)
  if [[ $limit =~ ^[0-9]+$ ]] && ((limit < bytes)); then bytes=$limit; fi
  jobs=$((bytes / (1536 << 20)))
  if ((jobs > $(nproc))); then jobs=$(nproc); fi
  echo "${DGDMAX_JOBS:-$((jobs > 0 ? jobs : 1))}"
}

# configure [CMAKE_ARGUMENT...]: a folder that is already set up keeps its generator and settings.
configure() {
  local first_time=() extra=()
  [[ -f $build/CMakeCache.txt ]] || first_time=(-G Ninja -DCMAKE_UNITY_BUILD=ON)
  read -ra extra <<<"${DGDMAX_CMAKE_ARGS:-}"
  cmake -S "$root" -B "$build" --log-level=WARNING "${first_time[@]}" "$@" "${extra[@]}"
}

# The same, with the Python package for the environment of scripts/install.
configure_with_python() {
  configure -DDGDMAX_BUILD_PYTHON=ON -DPython_EXECUTABLE="$venv/bin/python" "$@"
}

# compile TARGET...
compile() {
  cmake --build "$build" --parallel "$(parallel_jobs)" --target "$@"
}
