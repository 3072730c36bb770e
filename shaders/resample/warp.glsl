#version 330 core
// An affine map, sampled bilinearly or with Catmull-Rom. Outside the source it is zero.

uniform sampler2D source;
uniform vec3 to_x;
uniform vec3 to_y;
uniform bool cubic;
uniform float margin;
uniform float ceiling;
out float result;

vec4 weights(float t) {
    float s = 1.0 - t;
    if (!cubic) return vec4(0.0, s, t, 0.0);
    return vec4(0.0, s, t, 0.0) + t * s * vec4(-s / 2.0, 1.0 - 1.5 * t, 1.0 - 1.5 * s, -t / 2.0);
}

void main() {
    vec3 p = vec3(floor(gl_FragCoord.xy), 1.0);
    vec2 place = vec2(dot(to_x, p), dot(to_y, p));
    ivec2 last = textureSize(source, 0) - 1, corner = ivec2(floor(place)) - 1;
    vec4 across = weights(fract(place.x)), down = weights(fract(place.y));
    float sum = 0.0;
    for (int y = 0; y < 4; y++) {
        for (int x = 0; x < 4; x++) {
            float value = texelFetch(source, clamp(corner + ivec2(x, y), ivec2(0), last), 0).r;
            sum += value * across[x] * down[y];
        }
    }
    vec2 outside = max(-place, place - vec2(last));
    result = max(outside.x, outside.y) <= margin ? min(sum, ceiling) : 0.0;
}
