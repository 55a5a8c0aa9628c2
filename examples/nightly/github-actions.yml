# Copy to .github/workflows/nightly.yml in the lab's repository, and nightly.sh to its root.
# Each bench PC is one self-hosted runner, labelled with the bench's name.
name: Nightly panel tests

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  bench:
    strategy:
      fail-fast: false # one bench's failure must not cut another's run short
      matrix:
        include:
          - { bench: bench-1, panel: B140HTT01, serial: SERIAL-1 }
          - { bench: bench-2, panel: B156HW01, serial: SERIAL-2 }
    runs-on: [self-hosted, "${{ matrix.bench }}"]
    concurrency:
      group: ${{ matrix.bench }}
      cancel-in-progress: false
    timeout-minutes: 60
    env:
      PANELHIL_BENCH: benches/${{ matrix.bench }}.toml
      PANEL: ${{ matrix.panel }}
      SERIAL: ${{ matrix.serial }}
    steps:
      - name: Forget last night, so that a job which stops early uploads nothing old
        run: rm -f "$HOME/panelhil-results/latest"
      - uses: actions/checkout@v4
      - name: Install panelhil, as requirements.txt pins it
        run: |
          python3 -m venv .venv
          .venv/bin/pip install -r requirements.txt
          echo "$PWD/.venv/bin" >> "$GITHUB_PATH"
      # The results lie outside the checkout, which is wiped every night. exec lets a cancellation reach the run.
      - name: Test, trend and report
        run: |
          exec ./nightly.sh "$HOME/panelhil-results" "$PANEL" --serial="$SERIAL" --operator=nightly
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: ${{ matrix.bench }}
          path: ~/panelhil-results/latest/
