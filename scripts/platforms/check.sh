#!/usr/bin/env bash
# Check other processors and compilers from Debian 12 on x86-64. See docs/architecture.md.
#
# usage: check.sh aarch64|avx512|clang|windows|count [pytest arguments]
#
# It needs qrskit[test] installed from this checkout, the setuptools and Cython that pyproject.toml
# names for the build, and from Debian: qemu-user
# gcc-aarch64-linux-gnu libc6-dev-arm64-cross clang clang-tools gcc-mingw-w64-x86-64 libsimde-dev
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD here=$PWD/scripts/platforms simd=$PWD/qrskit/_kernels/simd
target=${1:?Name one of aarch64, avx512, clang, windows and count.}
shift
work=$root/build/platforms/$target
mkdir -p "$work"
tests=("$@")
[ $# -gt 0 ] || tests=(tests/kernels tests/{neural,localizers,rejectors}/test_kernels.py)
flags=(-O3 -ffp-contract=off -fno-math-errno -fno-trapping-math)
includes=(-I"$simd" -I"$work/build/fast")

copy_source() {
    rm -rf "$work"/{qrskit,tests}
    tar c --exclude='*.so' --exclude=__pycache__ qrskit tests setup.py pyproject.toml README.md \
        LICENSE | tar x -C "$work"
}

build() { (cd "$work" && python setup.py -q build_ext --inplace > build.log); }

# The arguments are the command that runs Python on the copy.
test_copy() {
    records=()
    [ -z "${QRSKIT_DATA:-}" ] || records=("$QRSKIT_DATA"/mitdb/{105,203,208})
    python "$here/beats.py" save "$work/beats.npy" "${records[@]}"
    cd "$work"
    "$@" "$here/beats.py" compare beats.npy
    "$@" -m pytest -q "${tests[@]}"
}

write_table() { python -c "import setup; setup.write_headers(setup.Path('$work/build/fast'))"; }

case $target in
aarch64)
    # Debian's Python for ARM and the libraries' wheels are unpacked here. Nothing is installed.
    system=$work/system
    if [ ! -d "$work/site" ]; then
        mkdir -p "$work"/apt/{lists,archives}/partial && touch "$work/apt/status"
        apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
            -o Dir::State="$work/apt" -o Dir::State::Status="$work/apt/status" -o Dir::Cache="$work/apt")
        "${apt[@]}" update
        "${apt[@]}" install -d --no-install-recommends python3.11 libpython3.11-dev libstdc++6
        for package in "$work"/apt/archives/*.deb; do dpkg -x "$package" "$system"; done
        pip install -q --target "$work/site" --python-version 3.11 --only-binary :all: \
            --platform=manylinux{2014,_2_27,_2_28}_aarch64 \
            numpy scipy scikit-learn wfdb edfio rich hypothesis pytest pytest-timeout
    fi
    copy_source
    CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
        CFLAGS="-fwrapv -DNDEBUG -I$system/usr/include/python3.11 -idirafter $system/usr/include" \
        _PYTHON_HOST_PLATFORM=linux-aarch64 SETUPTOOLS_EXT_SUFFIX=.so build
    test_copy env PYTHONPATH="$work:$work/site" qemu-aarch64 -cpu cortex-a72 -L "$system" \
        "$system/usr/bin/python3.11"
    ;;
avx512)
    # SIMDe does each AVX-512 intrinsic in AVX2. That tests the loops at 16 lanes, on any machine.
    copy_source
    sed -i 's|<immintrin.h>|<simde/x86/avx512.h>|; 1i #define SIMDE_ENABLE_NATIVE_ALIASES' \
        "$work/qrskit/_kernels/simd/sets/avx512.c"
    sed -i 's/QK_IN_REGISTER(v);//' "$work"/qrskit/_kernels/simd/*_loops.h
    sed -i 's/(QK_AVX512, 0xe6)/(QK_AVX2, 0x06)/' "$work/qrskit/_kernels/simd/processor.h"
    sed -i -E 's/"-mavx512\w+"/"-mavx2"/g' "$work/setup.py"
    build
    tests+=(-k "avx512")
    test_copy env PYTHONPATH="$work" python
    ;;
clang)
    copy_source
    CC=clang LDSHARED="clang -shared" build
    test_copy env PYTHONPATH="$work" python
    ;;
windows)
    # Debian has no Python for Windows, so this compiles the loops and the choice among them.
    write_table
    echo '#include "processor.h"
        const void *choose(int set) { return qk_table_of(set); }' > "$work/choose.c"
    # Microsoft's C library is not free, so a few declarations stand in for it.
    mkdir -p "$work/libc"
    for header in math string stdlib malloc setjmp; do
        echo '#include <stddef.h>
            #define INFINITY __builtin_inff()
            typedef char jmp_buf[256];
            float fabsf(float), sqrtf(float), copysignf(float, float), fmaf(float, float, float);
            void *memcpy(void *, const void *, size_t), *memset(void *, int, size_t);
            void *_aligned_malloc(size_t, size_t), _aligned_free(void *), *malloc(size_t), free(void *);
            ' > "$work/libc/$header.h"
    done
    for source in "$simd"/sets/*.c "$work/choose.c"; do
        case $source in
        */avx2.c) gnu=(-mavx2 -mfma) cl=(/arch:AVX2) ;;
        */avx512.c) gnu=(-mfma -mavx512{f,bw,dq,vl}) cl=(/arch:AVX512) ;;
        *) gnu=() cl=() ;;
        esac
        object=$work/$(basename "$source" .c)
        x86_64-w64-mingw32-gcc "${flags[@]}" "${gnu[@]}" "${includes[@]}" -Wall -Werror \
            -c "$source" -o "$object.o"
        for processor in x86_64 aarch64; do
            clang-cl-14 --target=$processor-pc-windows-msvc /O2 /W3 /WX "${cl[@]}" "${includes[@]}" \
                -imsvc "$work/libc" /c /Fo"$object.obj" -- "$source"
            cl=()
        done
    done
    # Again without the hints that MSVC lacks, and with its own words for CPUID.
    clang-cl-14 /O2 /arch:AVX2 /U__clang__ /W3 /WX -Wno-unknown-pragmas "${includes[@]}" \
        -imsvc "$work/libc" /c /Fo"$work/" -- "$simd/sets/avx2.c" "$work/choose.c"
    x86_64-w64-mingw32-gcc -shared "$work"/*.o -o "$work/loops.dll"
    echo "Compiled by MinGW-w64 for x86-64, and by clang-cl for x86-64 and ARM64."
    ;;
count)
    write_table
    run() { $qemu -singlestep -d nochain,exec -D /dev/stdout "$work/loop" "$@" | wc -l; }
    for set in portable sse2 avx2 arm-portable arm-neon; do
        case $set in
        arm-*) cc=aarch64-linux-gnu-gcc qemu=qemu-aarch64 ;;
        avx2) cc="gcc -mavx2 -mfma" qemu="qemu-x86_64 -cpu max" ;;
        *) cc=gcc qemu="qemu-x86_64 -cpu max" ;;
        esac
        $cc "${flags[@]}" "${includes[@]}" -DSET="qk_${set#arm-}" "$simd/sets/${set#arm-}.c" \
            "$here/loop.c" -static -lm -o "$work/loop"
        printf '%-13s' "$set"
        for loop in product32 product16 filter baseline difference; do
            printf ' %s %7d' $loop $(($(run $loop 1) - $(run $loop 0)))
        done
        echo
    done
    ;;
*)
    echo "$target is not one of aarch64, avx512, clang, windows and count." >&2
    exit 2
    ;;
esac
