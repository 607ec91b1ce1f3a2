//! What a function gets for its arguments when it scans a screen.

use super::*;

fn on_screen(text: &str, width: u32, height: Option<u32>) -> Source {
    open_with(text, &ShaderOptions { screen: Some(Screen { width, height }), ..ShaderOptions::default() })
}

#[test]
fn a_battery_scans_coordinates_and_counts_with_a_seed() {
    let pixel = "fn hash(p: vec2i) -> i32 { return p.x + 10000 * p.y; }";
    assert_makes(&open_with(pixel, &in_battery()), |n| (n % 1024 + 10_000 * (n / 1024)) as u32);
    assert_makes(&open(pixel, Start::Default, None), |n| n as u32);
    let seeded = "fn hash(index: u32, seed: u32) -> u32 { return index + 10000 * seed; }";
    assert_makes(&open_with(seeded, &in_battery()), |n| n as u32);
}

#[test]
fn frames_follow_rows_wherever_their_argument_stands() {
    let expected = |n: u64| (n % 30 + 100 * (n / 30 % 7) + 10_000 * (n / 210)) as u32;
    for text in [
        "fn hash(p: vec3u) -> u32 { return p.x + 100 * p.y + 10000 * p.z; }",
        "fn hash(frame: u32, x: u32, y: u32) -> u32 { return x + 100 * y + 10000 * frame; }",
        "fn hash(index: u32, frame: u32) -> u32 { return index % 30 + 100 * (index / 30) + 10000 * frame; }",
        "fn hash(p: vec2u, size: vec2u, frame: u32) -> u32 { return p.x + (size.x + 70) * p.y + (size.y + 9993) * frame; }",
    ] {
        assert_makes(&on_screen(text, 30, Some(7)), expected);
    }
}

#[test]
fn an_init_gets_each_pixel_of_each_frame() {
    let text = "var<private> s: u32; fn init(p: vec2u, frame: u32) { s = 100 * p.x + 10000 * p.y + 1000000 * frame; }
        fn next() -> u32 { s++; return s; }";
    assert_makes(&on_screen(text, 5, Some(3)), |n| {
        let pixel = n / 64;
        (1 + n % 64 + 100 * (pixel % 5) + 10_000 * (pixel / 5 % 3) + 1_000_000 * (pixel / 15)) as u32
    });
}

#[test]
fn a_uv_is_the_centre_of_each_pixel_and_ends_with_the_screen() {
    let text = "fn hash(uv: vec2f) -> u32 { return u32(uv.x * 2048) + 10000 * u32(uv.y * 2048); }";
    let source = open_with(text, &in_battery());
    assert_makes(&source, |n| (2 * (n % 1024) + 1 + 10_000 * (2 * (n / 1024) + 1)) as u32);
    assert_eq!(source.length(), Some(1 << 20));
}
