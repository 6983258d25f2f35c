name: Release
on:
  push:
    tags: ["v*"]
permissions:
  contents: read
jobs:
  build:
    uses: ./.github/workflows/usersctl.yml
    with:
      release: true
  publish:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - run: sha256sum usersctl-* > SHA256SUMS
      # A published release may be immutable, so it stays a draft until it has its files.
      - run: gh release view "$GITHUB_REF_NAME" || gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes
      - run: gh release upload "$GITHUB_REF_NAME" usersctl-* SHA256SUMS --clobber
      - run: gh release edit "$GITHUB_REF_NAME" --draft=false
