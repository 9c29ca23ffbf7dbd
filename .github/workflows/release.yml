name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

env:
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  build:
    strategy:
      matrix:
        # Linked with glibc, and not statically: `load` and tools such as Bear need the dynamic linker.
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - name: Check that the tag names this version
        run: grep -qx "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      # These machines may not mount a file system, and with `CI` set that would fail a test.
      - if: runner.os == 'Linux'
        run: env -u CI cargo test --locked
      - run: scripts/build-archive
      - if: runner.os == 'Linux'
        run: cargo install --locked cargo-deb && scripts/build-deb --output target/dist/
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.os }}
          path: target/dist/*

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - run: sha256sum rmake* >SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --generate-notes rmake* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
