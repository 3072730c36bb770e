#version 330 core
// Nohalo's first pass: each pixel with its limited slopes.

uniform sampler2D source;
out vec4 plane;

float at(ivec2 position) {
    return texelFetch(source, clamp(position, ivec2(0), textureSize(source, 0) - 1), 0).r;
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    float here = at(p);
    vec2 before = here - vec2(at(p - ivec2(1, 0)), at(p - ivec2(0, 1)));
    vec2 after = vec2(at(p + ivec2(1, 0)), at(p + ivec2(0, 1))) - here;
    // Minmod is the median of the two differences and zero.
    plane = vec4(here, clamp(vec2(0.0), min(before, after), max(before, after)), 0.0);
}
