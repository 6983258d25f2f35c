# Builds usersctl for each system and runs it. Every push does this, so that a release is not the first time.
name: usersctl
on:
  workflow_call:
    inputs:
      release:
        description: Whether to optimise the programs, and keep them.
        type: boolean
        default: false
permissions:
  contents: read
defaults:
  run:
    shell: bash
jobs:
  build:
    strategy:
      matrix:
        include:
          - { os: ubuntu-24.04, file: usersctl-linux-x86_64, folder: x86_64-unknown-linux-gnu/ }
          - { os: macos-15, file: usersctl-macos-arm64 }
          - { os: windows-2025, file: usersctl-windows-x86_64.exe, suffix: .exe, flags: -C target-feature=+crt-static }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      # On Windows, these spare the runner an assembler, and the user the Visual C++ runtime.
      AWS_LC_SYS_PREBUILT_NASM: "1"
      MACOSX_DEPLOYMENT_TARGET: "11.0"
      RUSTFLAGS: ${{ matrix.flags }}
      PROFILE: ${{ inputs.release && 'release' || 'dev' }}
    steps:
      - uses: actions/checkout@v5
      - uses: ./.github/actions/rust
      - if: runner.os != 'Linux'
        run: cargo build --locked --profile "$PROFILE" --bin usersctl
      - if: runner.os == 'Linux'
        name: Build against glibc 2.28, where the runner's own would shut out older systems
        run: |
          python3 -m venv "$RUNNER_TEMP/zig"
          source "$RUNNER_TEMP/zig/bin/activate"
          pip install cargo-zigbuild
          cargo zigbuild --locked --profile "$PROFILE" --bin usersctl --target x86_64-unknown-linux-gnu.2.28
      - run: cp target/${{ matrix.folder }}${{ inputs.release && 'release' || 'debug' }}/usersctl${{ matrix.suffix }} ${{ matrix.file }}
      - name: Run the README's update
        run: ./${{ matrix.file }} update examples/changes.csv --yes | grep '^2 users changed'
      - if: inputs.release
        uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.file }}
          path: ${{ matrix.file }}
