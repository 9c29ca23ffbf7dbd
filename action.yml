name: rmake
description: Install rmake, put it first on PATH as make, and keep its store between runs
branding:
  icon: fast-forward
  color: orange

inputs:
  version:
    description: The release to install, such as v0.1.0. Without it, rmake is built from this copy of the action.
    default: ""
  flags:
    description: Further options for RMAKEFLAGS, such as --fixed-path or --summary
    default: ""
  cache:
    description: Whether to turn the cache on and keep its store
    default: "true"
  cache-size:
    description: The limit of the store. GitHub keeps 10 GB for a repository.
    default: 1G
  key:
    description: What tells this job's store from those of the same job, such as a value of its matrix
    default: ""

runs:
  using: composite
  steps:
    - shell: bash
      env:
        VERSION: ${{ inputs.version }}
        RELEASES: ${{ github.server_url }}/${{ github.action_repository || github.repository }}/releases/download
        FLAGS: ${{ inputs.flags }}
        CACHE: ${{ inputs.cache }}
        CACHE_SIZE: ${{ inputs.cache-size }}
      run: '"$GITHUB_ACTION_PATH/scripts/set-up-job"'
    # A stored key is never written again, so each run has its own and begins with the latest.
    - if: inputs.cache == 'true'
      uses: actions/cache@v5
      with:
        path: ${{ runner.temp }}/rmake/store
        key: rmake-${{ runner.os }}-${{ runner.arch }}-${{ github.job }}-${{ inputs.key }}-${{ github.run_id }}-${{ github.run_attempt }}
        restore-keys: rmake-${{ runner.os }}-${{ runner.arch }}-${{ github.job }}-${{ inputs.key }}-
