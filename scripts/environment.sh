# Sourced by the other scripts. It moves to the checkout's root, and defines `prepare`, which makes .venv and
# builds the kernel in it. A second run does nothing unless the kernel or the dependencies have changed.

cd "$(dirname "$0")/.."

fail() {
    printf 'error: %s\n' "$1" >&2
    exit 2
}

find_python() {
    for name in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python}; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    fail "Python 3.11 or later is needed. Install it, or set PYTHON to its path."
}

require_compiler() {
    include=$("$1" -c 'import sysconfig; print(sysconfig.get_path("include"))')
    echo 'int main() {}' | ${CXX:-c++} -std=c++17 -x c++ -fsyntax-only - 2>/dev/null ||
        fail "A C++17 compiler is needed. Debian and Ubuntu: apt install g++. macOS: xcode-select --install."
    [ -f "$include/Python.h" ] ||
        fail "Python's headers are needed. Debian and Ubuntu: apt install python3-dev."
}

fingerprint() {
    {
        echo "$PWD ${RAILEXPRESS_BUILD:-release}"
        cat pyproject.toml setup.py
        find core_ext -name '*.pyx' -o -name '*.pxd' -o -name '*.h' | sort | xargs cat
    } | cksum
}

pip_install() {
    .venv/bin/python -m pip install --quiet --disable-pip-version-check "$@" >&2
}

# Asking pip for the project itself, with or without [dev], would compile the kernel.
install_dependencies() {
    .venv/bin/python -c 'import sys, tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
print(*project["dependencies"], *project["optional-dependencies"].get(sys.argv[1], []), sep="\n")' "$1" |
        pip_install --requirement /dev/stdin
    [ "$1" != dev ] || touch .venv/tools
}

# prepare [dev]: with `dev`, the tools for tests and checks are installed too.
prepare() {
    if [ "$(cat .venv/built 2>/dev/null)" != "$(fingerprint)" ]; then
        python=$(find_python)
        require_compiler "$python"
        [ -x .venv/bin/pip ] || "$python" -m venv .venv ||
            fail "Python could not make .venv. Debian and Ubuntu: apt install python3-venv."
        echo "Installing the dependencies and compiling the kernel, which takes a few minutes." >&2
        rm -f .venv/built .venv/tools
        pip_install --no-deps --editable . &
        install_dependencies "${1:-}"
        wait $!
        fingerprint >.venv/built
    fi
    if [ "${1:-}" = dev ] && [ ! -f .venv/tools ]; then
        echo "Installing the development tools." >&2
        install_dependencies dev
    fi
    PATH="$PWD/.venv/bin:$PATH"
}
