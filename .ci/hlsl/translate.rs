//! Prints a kernel as the HLSL that wgpu hands to Microsoft's compilers. `.ci/directx` runs this.

use std::error::Error;

use naga::back::hlsl;
use naga::valid::{Capabilities, ValidationFlags, Validator};

const USAGE: &str = "usage: hlsl fxc|dxc bounded|unbounded KERNEL.wgsl";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [compiler, loops, path] = arguments.as_slice() else { return Err(USAGE.into()) };
    let (shader_model, capabilities) = match compiler.as_str() {
        "fxc" => (hlsl::ShaderModel::V5_1, Capabilities::empty()),
        "dxc" => (hlsl::ShaderModel::V6_0, Capabilities::SHADER_INT64 | Capabilities::SUBGROUP),
        _ => return Err(USAGE.into()),
    };
    let source = std::fs::read_to_string(path)?;
    let module = naga::front::wgsl::parse_str(&source).map_err(|error| error.emit_to_string(&source))?;
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module)?;

    // wgpu drops whatever the entry point does not reach before it translates.
    let entry_point = Some((naga::ShaderStage::Compute, "main"));
    let (module, info) =
        naga::back::pipeline_constants::process_overrides(&module, &info, entry_point, &Default::default())?;
    let options = hlsl::Options {
        shader_model,
        zero_initialize_workgroup_memory: false,
        force_loop_bounding: loops == "bounded",
        ..Default::default()
    };
    let mut text = String::new();
    hlsl::Writer::new(&mut text, &options, &Default::default()).write(&module, &info, None)?;
    print!("{text}");
    Ok(())
}
