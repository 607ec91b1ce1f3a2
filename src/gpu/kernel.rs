//! A compiled shader bound to its buffers.

use super::{Gpu, Shader, wgsl};
use crate::error::Result;

/// Lanes in every workgroup: a whole number of subgroups on all hardware.
pub(crate) const WORKGROUP: u32 = 64;

#[derive(Clone, Copy)]
pub(crate) enum Binding<'a> {
    Read(&'a wgpu::Buffer),
    Write(&'a wgpu::Buffer),
}

#[derive(Clone)]
pub(crate) struct Kernel {
    pub(super) label: &'static str,
    pub(super) pipeline: wgpu::ComputePipeline,
    /// Groups 1 and up. Group 0 is the runner's.
    pub(super) groups: Vec<wgpu::BindGroup>,
}

impl Kernel {
    /// Compiles `shader`, whose entry point is `main`. `groups[g][b]` is its binding `b` of group `g + 1`.
    pub fn new(gpu: &Gpu, label: &'static str, shader: Shader, groups: &[&[Binding<'_>]]) -> Result<Self> {
        let multiply = if gpu.native_u64 { wgsl!("math/multiply_u64") } else { wgsl!("math/multiply_u32") };
        let source = Shader::of(wgsl!("gpu/kernel"))
            .constant("WORKGROUP", WORKGROUP)
            .file(multiply)
            .file(wgsl!("math/wide"))
            .join(shader)
            .compose();
        let layouts: Vec<_> =
            gpu.guarded(|| groups.iter().map(|group| storage_layout(gpu, group)).collect())?;

        let mut pipelines = gpu.pipelines.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let pipeline = match pipelines.get(&source) {
            Some(pipeline) => pipeline.clone(),
            None => compile(gpu, label, &source, &layouts)?,
        };
        pipelines.insert(source, pipeline.clone());

        let bind = |(layout, group): (_, &&[Binding<'_>])| {
            let resources = group
                .iter()
                .map(|(Binding::Read(buffer) | Binding::Write(buffer))| buffer.as_entire_binding());
            bind_group(gpu, layout, resources)
        };
        let groups = gpu.guarded(|| layouts.iter().zip(groups).map(bind).collect())?;
        Ok(Self { label, pipeline, groups })
    }
}

fn compile(
    gpu: &Gpu,
    label: &str,
    source: &str,
    layouts: &[wgpu::BindGroupLayout],
) -> Result<wgpu::ComputePipeline> {
    gpu.dry_run.iter().for_each(|dry_run| dry_run.compile(label));
    super::listing::write_if_asked(label, source)?;
    let module = gpu.guarded(|| {
        // The scope swallows an error without detail; the compilation info has the detail.
        let _scope = gpu.device.push_error_scope(wgpu::ErrorFilter::Validation);
        gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some(label),
            source: wgpu::ShaderSource::Wgsl(source.into()),
        })
    })?;
    let messages = pollster::block_on(module.get_compilation_info()).messages;
    if let Some(error) =
        messages.iter().find(|found| found.message_type == wgpu::CompilationMessageType::Error)
    {
        return Err(gpu.blame(format_args!("the {label} kernel does not compile: {}", error.message)));
    }
    gpu.guarded(|| {
        let shared = runner_layout(gpu);
        let groups: Vec<_> = [&shared].into_iter().chain(layouts).map(Some).collect();
        let layout = gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: Some(label),
            bind_group_layouts: &groups,
            immediate_size: 0,
        });
        gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(label),
            layout: Some(&layout),
            module: &module,
            entry_point: Some("main"),
            // Kernels clear their own: the automatic way is serial on Metal and has been miscompiled.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        })
    })
}

/// Group 0 of every kernel: the dispatch's parameters and the ledger.
pub(super) fn runner_layout(gpu: &Gpu) -> wgpu::BindGroupLayout {
    use wgpu::BufferBindingType::{Storage, Uniform};
    layout(gpu, [Uniform, Storage { read_only: false }].into_iter())
}

fn storage_layout(gpu: &Gpu, group: &[Binding<'_>]) -> wgpu::BindGroupLayout {
    let kind = |binding: &Binding<'_>| wgpu::BufferBindingType::Storage {
        read_only: matches!(binding, Binding::Read(_)),
    };
    layout(gpu, group.iter().map(kind))
}

fn layout(gpu: &Gpu, kinds: impl Iterator<Item = wgpu::BufferBindingType>) -> wgpu::BindGroupLayout {
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty,
            has_dynamic_offset: ty == wgpu::BufferBindingType::Uniform,
            min_binding_size: None,
        },
        count: None,
    };
    let entries: Vec<_> = (0..).zip(kinds).map(entry).collect();
    gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

pub(super) fn bind_group<'a>(
    gpu: &Gpu,
    layout: &wgpu::BindGroupLayout,
    resources: impl Iterator<Item = wgpu::BindingResource<'a>>,
) -> wgpu::BindGroup {
    let entries: Vec<_> =
        (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}
