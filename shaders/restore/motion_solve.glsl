#version 330 core
// Pools each cell's equations with its neighbours', and solves them for a vector and its confidence.

uniform sampler2D sums0;
uniform sampler2D sums1;
uniform sampler2D sums2;
uniform sampler2D sums3;
uniform float smoothness;
uniform float longest_step;
layout(location = 0) out vec4 flows[2];

vec4 pooled(sampler2D sums) {
    ivec2 cell = ivec2(gl_FragCoord.xy), last = textureSize(sums, 0) - 1;
    vec4 sum = vec4(0.0);
    for (int y = -1; y <= 1; y++) {
        for (int x = -1; x <= 1; x++) {
            float share = float((2 - x * x) * (2 - y * y)) / 16.0;
            sum += share * texelFetch(sums, clamp(cell + ivec2(x, y), ivec2(0), last), 0);
        }
    }
    return sum;
}

vec4 solved(vec4 first, vec4 second) {
    float a = first.x + smoothness, b = first.y, c = first.z + smoothness;
    vec2 mean = second.yz, pull = vec2(first.w, second.x) + smoothness * mean;
    vec2 v = vec2(c * pull.x - b * pull.y, a * pull.y - b * pull.x) / (a * c - b * b);
    return vec4(clamp(v, mean - longest_step, mean + longest_step), clamp(2.0 - second.w, 0.0, 1.0), 0.0);
}

void main() {
    flows[0] = solved(pooled(sums0), pooled(sums1));
    flows[1] = solved(pooled(sums2), pooled(sums3));
}
