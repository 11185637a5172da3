name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

env:
  # The `rust-version` of Cargo.toml.
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  test:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: "Linux: Vulkan, GL and the linters", os: ubuntu-24.04, api: "vulkan,gl" }
          - { name: "macOS: Metal and NEON", os: macos-15, api: metal }
          - { name: "Windows: DirectX 12", os: windows-2025, api: dx12 }
    env:
      WGPU_BACKEND: ${{ matrix.api }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install Rust
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt

      - name: Test and lint
        if: runner.os == 'Linux'
        run: .ci/run

      - name: Test what needs neither Vulkan nor GL
        if: runner.os != 'Linux'
        run: |
          needs_gl=(
            an_adapter_without_f64_refuses_it
            lesser_devices_give_the_same_answer
          )
          needs_f64_on_the_gpu=(
            a_background_with_a_current_gives_what_the_whole_field_does
            a_heat_source_acts_and_a_force_does_not_heat
            a_jet_that_starts_in_mid_step_shortens_that_step
            a_linear_field_is_exact_up_to_the_corners_of_fixed_sides
            a_quarter_of_a_blast_equals_that_quarter_of_the_whole
            a_resistivity_that_is_the_current_spreads_it_to_a_sharp_front
            a_tracer_goes_through_repairs
            a_weak_wave_keeps_its_amplitude
            all_features_resume_bit_for_bit_on_the_gpu
            both_back_ends_find_the_same_variation
            diffusion::the_back_ends_agree
            every_kernel_agrees_with_its_twin_on_random_states
            hartmann_flow_has_its_speed_between_walls_without_slip
            its_first_mode_has_the_right_frequency
            pointwise_shaders_agree_with_their_twins
            sources_are_second_order_in_time
            the_back_ends_agree_on_any_set_of_features
            the_gpu_conserves_on_a_changing_mesh
            the_gpu_follows_through_shocks_and_across_levels
            the_gpu_gives_the_same_mesh_and_state_to_round_off
            ranks_on_gpus_agree_with_the_cpu
            two_ranks_on_a_gpu_agree_with_one
            _with_f64
            _with_numpy
            with_the_plain_evaluator_in_f64
          )
          scripts/test --no-fail-fast -- "${needs_gl[@]/#/--skip=}" "${needs_f64_on_the_gpu[@]/#/--skip=}"
          scripts/test-python

  wheel:
    name: "Wheel: ${{ matrix.os }}"
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          # Zig links against an old glibc, so that the wheel suits the systems of clusters.
          - { os: ubuntu-24.04, options: "--zig --compatibility manylinux2014" }
          - { os: macos-15, options: "" }
          - { os: windows-2025, options: "" }
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Build
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
          python -m pip install "maturin[zig]==1.16.0"
          maturin build --release --locked --out dist ${{ matrix.options }}
      - name: Try it
        run: |
          python -m pip install dist/*.whl
          alfven run brio-wu --backend cpu
          python -c "import alfven; print(alfven.load('runs/brio-wu'))"
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl
