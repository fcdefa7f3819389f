/* Fuzzy inference. An export copies the paragraphs that it needs. */

/* AND: $t_norm_name */
static float t_norm(float a, float b)
{
    return $t_norm;
}

/* or: $t_conorm_name */
static float t_conorm(float a, float b)
{
    return $t_conorm;
}

static float ramp(float x, float start, float end)
{
    return x <= start ? 0.0f : x >= end ? 1.0f : (x - start) / (end - start);
}

/* The degree to which x has one of the chosen labels. `labels` holds a character for each, lowest
   first, and '1' chooses it. Label k is ramp k - 1 minus ramp k. */
static float is(float x, const float *knots, const char *labels)
{
    float degree = 0.0f, rising = 1.0f;$if_missing
    for (int k = 0; labels[k]; k++) {
        const float falling = labels[k + 1] ? ramp(x, knots[2 * k], knots[2 * k + 1]) : 0.0f;
        if (labels[k] == '1')
            degree = t_conorm(degree, rising - falling);
        rising = falling;
    }
    return degree;
}

/* Whether `code` is the position of a category that `labels` chooses with a '1'. */
static float is_among(float code, const char *labels)
{$if_missing_code
    for (int k = 0; labels[k]; k++)
        if (code == (float)k && labels[k] == '1')
            return 1.0f;
    return 0.0f;
}

static float larger(float a, float b)
{
    return a > b ? a : b;
}

static float total(const float score[${PREFIX}_STATES])
{
    float sum = 0.0f;
    for (int k = 0; k < ${PREFIX}_STATES; k++)
        sum += score[k];
    return sum;
}

/* A tie goes to the first. */
static int strongest(const float score[${PREFIX}_STATES])
{
    int best = 0;
    for (int k = 0; k < ${PREFIX}_STATES; k++)
        best = score[k] > score[best] ? k : best;
    return best;
}
