name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # The `rust-version` of Cargo.toml, so that a newer Clippy cannot fail an unchanged tree.
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  linux:
    runs-on: ubuntu-latest
    # Debian 13's make is GNU Make 4.4.1, which the differential test needs.
    container:
      image: debian:13
      # Tests that kill jobs leave orphans, which something must reap. The test of a full disk
      # mounts a file system.
      options: --init --cap-add SYS_ADMIN --security-opt apparmor=unconfined
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates gcc git libc6-dev make procps rustup
      - uses: actions/checkout@v6
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal -c clippy -c rustfmt --no-self-update
      # `.ci/run` installs MinIO with it.
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run

  macos:
    runs-on: macos-latest
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal -c clippy
      - run: cargo clippy -- -D warnings
      # Most of rmake's own options need Linux.
      - run: cargo test --test cases -- --skip extensions/

  install:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          # Cargo cannot install from a shallow clone.
          fetch-depth: 0
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: shellcheck -x scripts/*
      - run: scripts/test-install
      - run: scripts/test-completions

  action:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - uses: ./
        with:
          flags: --summary
      - run: make --version | grep 'This is rmake' && make -C testdata/hello -j2 check
      - run: RMAKE=$(command -v rmake) scripts/test-action
