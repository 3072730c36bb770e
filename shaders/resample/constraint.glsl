#version 330 core
// One round of constraint-based interpolation: sensor, smoothing and gated sharpening.

uniform sampler2D estimate;
uniform sampler2D contours;
uniform sampler2D pull;
uniform sampler2D source;
uniform sampler2D source_contours;
uniform sampler2D columns;
uniform sampler2D rows;
// Sensor, smoothing and sharpening.
uniform vec3 weights;
uniform float level;
uniform float ceiling;
out float result;

const float TAN_22_5 = 0.41421356;
const float FLAT = 1e-3;

vec4 at(sampler2D plane, ivec2 p) {
    return texelFetch(plane, clamp(p, ivec2(0), textureSize(plane, 0) - 1), 0);
}

// Near 1 where the source bends both ways across this cell, as it does at a blurred edge.
float gate(ivec2 p, vec2 gradient) {
    vec2 x = at(columns, ivec2(p.x, 0)).xy, y = at(rows, ivec2(p.y, 0)).xy;
    ivec4 ends = gradient.x * gradient.y > 0.0 ? ivec4(0, 0, 1, 1) : ivec4(0, 1, 1, 0);
    if (abs(gradient.y) <= TAN_22_5 * abs(gradient.x)) ends.yw = ivec2(y.y > 0.5);
    else if (abs(gradient.x) <= TAN_22_5 * abs(gradient.y)) ends.xz = ivec2(x.y > 0.5);
    ends += ivec4(x.x, y.x, x.x, y.x);
    float first = at(source_contours, ends.xy).w, second = at(source_contours, ends.zw).w;
    float rise = at(source, ends.zw).r - at(source, ends.xy).r, change = second - first;
    return first * second < 0.0 && change * rise < 0.0 ? abs(change) / (1.0 + abs(change)) : 0.0;
}

float upwind(ivec2 p, ivec2 direction, float bend) {
    float here = at(estimate, p).r;
    float before = here - at(estimate, p - direction).r, after = at(estimate, p + direction).r - here;
    return before * after <= 0.0 ? 0.0 : bend * before > 0.0 ? before : after;
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    vec4 d = at(contours, p);
    float smoothing = level * d.z / (dot(d.xy, d.xy) + FLAT);
    float shock = -sign(d.w) * length(vec2(upwind(p, ivec2(1, 0), d.w), upwind(p, ivec2(0, 1), d.w)));
    vec3 models = vec3(at(pull, p).r, smoothing, shock * gate(p, d.xy));
    result = min(at(estimate, p).r + dot(weights, models), ceiling);
}
