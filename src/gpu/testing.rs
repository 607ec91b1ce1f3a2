//! Devices for tests.

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::{Adapter, Binding, Gpu, Kernel, Piece, Runner, Shader};

/// The best adapter in two modes: with baseline WGSL and plain stores, and as a hardware GPU would be used.
/// With no adapter the list is empty, unless `GPUTEST_REQUIRE_GPU` makes that a failure.
pub(crate) fn gpus() -> Vec<Gpu> {
    let Some(adapter) = Adapter::choose(None).unwrap() else {
        assert!(
            std::env::var_os("GPUTEST_REQUIRE_GPU").is_none(),
            "GPU tests are required, but there is no adapter"
        );
        eprintln!("skipped: no adapter");
        return Vec::new();
    };
    let (mut plain, mut best) = (Gpu::open(&adapter).unwrap(), Gpu::open(&adapter).unwrap());
    (plain.native_u64, plain.stores_in_bursts, best.stores_in_bursts) = (false, false, true);
    plain.subgroup_lanes = 1;
    vec![plain, best]
}

const MAP_WGSL: &str = "
struct Params { lanes: u32 }
@group(1) @binding(0) var<storage, read> quads: array<vec4<u32>>;
@group(1) @binding(1) var<storage, read_write> results: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let lane = lane_index(global_id);
    if lane < dispatch.params.lanes {
        results[lane] = mapped(quads[lane]);
    }
}";

/// Applies the shader's `mapped` to each quad of `input`.
pub(crate) fn map_quads(gpu: &Gpu, shader: Shader, input: &[[u32; 4]]) -> Vec<u32> {
    let lanes = input.len() as u32;
    let (quads, results) =
        (gpu.storage("in", 4 * u64::from(lanes)).unwrap(), gpu.storage("out", lanes.into()).unwrap());
    gpu.write(&quads, 0, input.as_flattened()).unwrap();
    let kernel = Kernel::new(
        gpu,
        "test",
        shader.file(MAP_WGSL),
        &[&[Binding::Read(&quads), Binding::Write(&results)]],
    )
    .unwrap();
    let mut runner = Runner::new(gpu, 1).unwrap();
    runner.dispatch(&kernel, &[lanes], &[Piece::of_lanes(lanes, 100)]).unwrap();
    runner.download(&results, lanes).unwrap()
}

/// Lets `build` create kernels on a device that needs no driver and runs nothing. Then translates
/// each for Vulkan, Metal and DirectX 12, and returns how many there were.
pub(crate) fn translate_kernels(build: impl Fn(&mut Gpu)) -> usize {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.backends = wgpu::Backends::NOOP;
    descriptor.backend_options.noop.enable = true;
    let handle =
        pollster::block_on(wgpu::Instance::new(descriptor).request_adapter(&Default::default())).unwrap();
    let adapter = Adapter::describe(0, handle);
    let translate_all = |optional: Capabilities| {
        let mut gpu = Gpu::open(&adapter).unwrap();
        gpu.native_u64 = optional.contains(Capabilities::SHADER_INT64);
        gpu.subgroup_lanes = if optional.contains(Capabilities::SUBGROUP) { 8 } else { 1 };
        gpu.stores_in_bursts = true;
        build(&mut gpu);
        let sources = gpu.compiler.sources();
        sources.iter().for_each(|source| translate(source, optional));
        sources.len()
    };
    translate_all(Capabilities::empty()) + translate_all(Capabilities::SHADER_INT64 | Capabilities::SUBGROUP)
}

/// Each target may use only what it really supports, and of that only `optional`.
fn translate(source: &str, optional: Capabilities) {
    let module = naga::front::wgsl::parse_str(source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    let validate = |supported: Capabilities| {
        Validator::new(ValidationFlags::all(), supported & optional).validate(&module).unwrap()
    };

    spv::write_vec(&module, &validate(spv::supported_capabilities()), &Default::default(), None).unwrap();

    let options = msl::Options { lang_version: (2, 4), ..Default::default() };
    let (_, metal) =
        msl::write_string(&module, &validate(msl::supported_capabilities()), &options, &Default::default())
            .unwrap();
    assert!(metal.entry_point_names.iter().all(Result::is_ok));

    // Without 64-bit integers, wgpu may fall back to the old compiler and its shader model.
    let shader_model = if optional.is_empty() { hlsl::ShaderModel::V5_1 } else { hlsl::ShaderModel::V6_0 };
    let (options, pipeline) = (hlsl::Options { shader_model, ..Default::default() }, Default::default());
    let mut text = String::new();
    let directx = hlsl::Writer::new(&mut text, &options, &pipeline)
        .write(&module, &validate(hlsl::supported_capabilities()), None)
        .unwrap();
    assert!(directx.entry_point_names.iter().all(Result::is_ok));
    let mut defined = std::collections::HashSet::new();
    for heading in text.lines().filter(|line| line.starts_with(char::is_alphabetic) && line.ends_with(") {"))
    {
        assert!(defined.insert(heading), "the HLSL defines this twice: {heading}");
    }
}
