//! Which shading language a file is in, and what its usual hosts declare for it.

use std::path::Path;

use super::tokens::{Token, text_at, tokens};
use crate::error::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Language {
    Wgsl,
    Glsl,
}

const WGSL_EXTENSIONS: [&str; 2] = ["wgsl", "wesl"];
const GLSL_EXTENSIONS: [&str; 4] = ["glsl", "frag", "vert", "comp"];

/// A language that cannot be read.
struct Foreign {
    name: &'static str,
    extensions: &'static [&'static str],
    /// Names that give it away.
    signs: &'static [&'static str],
}

/// HLSL is last, since the others have its types too.
const FOREIGN: [Foreign; 3] = [
    Foreign { name: "CUDA", extensions: &["cu", "cuh"], signs: &["__device__", "__global__"] },
    Foreign { name: "Metal", extensions: &["metal", "msl"], signs: &["metal_stdlib", "metal", "as_type"] },
    Foreign {
        name: "HLSL",
        extensions: &["hlsl", "hlsli", "fx", "fxh", "cginc", "compute", "usf", "ush", "slang"],
        signs: &["float2", "float3", "float4", "uint2", "uint3", "uint4", "frac", "asuint", "numthreads"],
    },
];
const GLSL_SIGNS: [&str; 7] = ["vec2", "vec3", "vec4", "uvec2", "uvec3", "uvec4", "floatBitsToUint"];

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

/// Whether the name of a file says that it is a shader, in any language.
pub(crate) fn is_shader_path(path: &Path) -> bool {
    let foreign = FOREIGN.iter().map(|foreign| foreign.extensions);
    foreign.chain([&WGSL_EXTENSIONS[..], &GLSL_EXTENSIONS]).any(|extensions| has_extension(path, extensions))
}

impl Language {
    /// The text decides, and the extension only if the text does not.
    pub fn of(path: &Path, text: &str) -> Result<Self> {
        let tokens = tokens(text, 0, false);
        let has_any = |names: &[&str]| tokens.iter().any(|token| names.contains(&&*token.text));
        let starts_wgsl_function = |(at, token): (usize, &Token)| {
            token.is("fn")
                && tokens.get(at + 1).is_some_and(Token::is_name)
                && text_at(&tokens, at + 2) == "("
        };
        if tokens.iter().enumerate().any(starts_wgsl_function) {
            return Ok(Self::Wgsl);
        }
        let by_extension = FOREIGN.iter().find(|foreign| has_extension(path, foreign.extensions));
        let by_signs = FOREIGN.iter().find(|foreign| has_any(foreign.signs) && !has_any(&GLSL_SIGNS));
        match by_extension.or(by_signs) {
            Some(Foreign { name, .. }) => Err(Error::usage(format!(
                "{} is {name}, and gputest reads WGSL and GLSL. Copy the function to a .glsl file, where it \
                 mostly needs only other names (uint2 is uvec2, float3 is vec3, frac is fract, and a float's \
                 bits are floatBitsToUint). Or run it in your own program, and pipe its outputs to \
                 `gputest --input - --format raw32`",
                path.display()
            ))),
            None if has_extension(path, &WGSL_EXTENSIONS) && !has_any(&["uint", "float"]) => Ok(Self::Wgsl),
            None => Ok(Self::Glsl),
        }
    }

    pub fn extension(self) -> &'static str {
        if self == Self::Wgsl { "wgsl" } else { "glsl" }
    }

    pub fn tokens(self, text: &str, file: usize) -> Vec<Token> {
        tokens(text, file, self == Self::Wgsl)
    }

    /// What compute.toys and Shadertoy declare for every shader, on a screen of this size. A file's own
    /// declarations take precedence.
    pub fn prelude(self, [width, height]: [u32; 2]) -> String {
        if self == Self::Glsl {
            return format!(
                "const vec3 iResolution = vec3({width}.0, {height}.0, 1.0);
                uniform float iTime; uniform float iTimeDelta; uniform int iFrame;
                uniform vec4 iMouse; uniform vec4 iDate;
                 uniform sampler2D iChannel0, iChannel1, iChannel2, iChannel3;"
            );
        }
        let mut text = format!(
            "const SCREEN_WIDTH = {width}; const SCREEN_HEIGHT = {height};
            struct HostTime {{ elapsed: f32, delta: f32, frame: u32 }} var<uniform> time: HostTime;
            struct HostMouse {{ pos: vec2<i32>, click: i32 }} var<uniform> mouse: HostMouse;
            alias int = i32; alias uint = u32; alias float = f32;"
        );
        for size in 2..=4 {
            for (short, scalar) in [("int", "i32"), ("uint", "u32"), ("float", "f32"), ("bool", "bool")] {
                text += &format!("alias {short}{size} = vec{size}<{scalar}>;");
            }
            text.extend((2..=4).map(|rows| format!("alias float{size}x{rows} = mat{size}x{rows}<f32>;")));
        }
        text
    }
}
