#version 330 core
// One step of Perona-Malik diffusion, with the original's finest detail fed back in.

uniform sampler2D source;
uniform sampler2D original;
uniform float contrast;
uniform bool exponential;
uniform float ceiling;
out float result;

float at(sampler2D plane, int x, int y) {
    ivec2 p = ivec2(gl_FragCoord.xy) + ivec2(x, y);
    return texelFetch(plane, clamp(p, ivec2(0), textureSize(plane, 0) - 1), 0).r;
}

void main() {
    float here = at(source, 0, 0), detail = at(original, 0, 0);
    for (int i = 0; i < 9; i++) detail -= at(original, i % 3 - 1, i / 3 - 1) / 9.0;
    vec4 d = vec4(at(source, -1, 0), at(source, 1, 0), at(source, 0, -1), at(source, 0, 1)) - here;
    vec4 steepness = d * d / (contrast * contrast);
    vec4 conduction = exponential ? exp(-steepness) : 1.0 / (1.0 + steepness);
    result = min(here + 0.25 * (dot(conduction, d) + detail), ceiling);
}
