/** A tag keeps the spelling in which it was first set, and matches in any letter case. */
export const includesTag = (tags: readonly string[] | undefined, tag: string) =>
  tags?.some((each) => each.toLowerCase() === tag.toLowerCase()) ?? false;

export const distinctTags = (tags: readonly string[]) =>
  tags.filter((tag, index) => !includesTag(tags.slice(0, index), tag));
