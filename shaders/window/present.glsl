#version 330 core
// Scaled planes to the window's RGB. HDR is mapped to what an ordinary screen shows.

#ifndef HDR
#define HDR 0
#define GREY 0
#define ALPHA 0
#define WIDE_GAMUT 0
#endif

uniform sampler2D plane0;
uniform sampler2D plane1;
uniform sampler2D plane2;
uniform sampler2D cover;
uniform float cover_gain;
// The picture's top left corner in the window, whose y runs upwards.
uniform vec2 corner;
uniform vec2 stride;
uniform vec2 origin;
uniform mat4 to_rgb;
out vec4 colour;

const float WHITE_NITS = 203.0;
const float PEAK = 1000.0 / WHITE_NITS;
const float KNEE = 0.5;
const float GAMMA = 2.4;
const mat3 BT2020_TO_BT709 = mat3(1.6605, -0.1246, -0.0182, -0.5876, 1.1329, -0.1006, -0.0728, -0.0083, 1.1187);

// Light, with 1 for the white of a page: ITU-R BT.2100.
vec3 light(vec3 signal) {
#if HDR == 16
    vec3 p = pow(signal, vec3(1.0 / 78.84375));
    return pow(max(p - 0.8359375, 0.0) / (18.8515625 - 18.6875 * p), vec3(1.0 / 0.1593017578)) * 1e4 / WHITE_NITS;
#elif HDR == 18
    vec3 bright = (exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12.0;
    vec3 scene = mix(signal * signal / 3.0, bright, step(0.5, signal));
    return scene * pow(max(dot(scene, vec3(0.2627, 0.678, 0.0593)), 1e-6), 0.2) * PEAK;
#else
    return pow(signal, vec3(GAMMA));
#endif
}

void main() {
    vec2 p = vec2(gl_FragCoord.x - corner.x, corner.y - gl_FragCoord.y);
    vec4 codes = vec4(texelFetch(plane0, ivec2(p), 0).r, 0.0, 0.0, 1.0);
#if !GREY
    codes.yz = vec2(texture(plane1, p * stride + origin).r, texture(plane2, p * stride + origin).r);
#endif
    vec3 rgb = (to_rgb * codes).rgb;
#if HDR || WIDE_GAMUT
    rgb = light(clamp(rgb, 0.0, 1.0));
#if WIDE_GAMUT
    rgb = max(BT2020_TO_BT709 * rgb, 0.0);
#endif
#if HDR
    // Above the knee the brightest channel rolls off towards white, which keeps the hue.
    float top = max(max(rgb.r, rgb.g), max(rgb.b, KNEE)), over = top - KNEE;
    rgb *= (KNEE + over * (1.0 - KNEE) / (over + 1.0 - KNEE)) / top;
#endif
    rgb = pow(rgb, vec3(1.0 / GAMMA));
#endif
#if ALPHA
    rgb *= texelFetch(cover, ivec2(p), 0).r * cover_gain;
#endif
    colour = vec4(rgb, 1.0);
}
